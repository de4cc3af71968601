# Cross-builds against Debian's arm64 packages, unpacked in ARM64_ROOT, and runs under qemu. This
# machine's mpirun starts the ranks, as it is the same version of Open MPI.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L ${ARM64_ROOT})

set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ARM64_ROOT)
set(CMAKE_FIND_ROOT_PATH ${ARM64_ROOT})
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(arm64_libraries ${ARM64_ROOT}/usr/lib/aarch64-linux-gnu)
set(CMAKE_EXE_LINKER_FLAGS_INIT
    "-Wl,-rpath-link,${arm64_libraries}:${ARM64_ROOT}/lib/aarch64-linux-gnu")

# mpicc, h5pcc and pkg-config would name the host's libraries, so the arm64 ones are given directly.
set(MPI_SKIP_COMPILER_WRAPPER ON)
set(MPI_SKIP_GUESSING ON)
set(CMAKE_DISABLE_FIND_PACKAGE_PkgConfig ON)
set(MPI_C_HEADER_DIR ${arm64_libraries}/openmpi/include CACHE PATH "")
set(MPI_C_LIB_NAMES mpi CACHE STRING "")
set(MPI_mpi_LIBRARY ${arm64_libraries}/libmpi.so.40 CACHE FILEPATH "")
set(HDF5_C_COMPILER_EXECUTABLE "" CACHE FILEPATH "")
set(HDF5_ROOT ${arm64_libraries}/hdf5/openmpi CACHE PATH "")
set(BLA_VENDOR Generic)
set(CMAKE_SKIP_RPATH ON)
