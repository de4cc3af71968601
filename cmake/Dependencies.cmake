# Finds the libraries, and says what to do about one that is missing.

function(schwinger_require found what debian_package remedy)
    if(NOT ${found})
        message(FATAL_ERROR "${what} was not found. On Debian, install ${debian_package} or run "
                            "tools/install-packages. Elsewhere, ${remedy}.")
    endif()
endfunction()

find_package(MPI COMPONENTS C)
schwinger_require(MPI_C_FOUND "MPI" libopenmpi-dev "load its module or set MPI_C_COMPILER")

# FindHDF5 takes the first HDF5 on the PATH, which in a conda environment is usually a serial one.
# In that case, name a parallel HDF5's wrapper for it, unless the user has chosen an HDF5.
if(NOT (HDF5_ROOT OR DEFINED ENV{HDF5_ROOT} OR HDF5_DIR OR DEFINED HDF5_C_COMPILER_EXECUTABLE))
    find_program(first_hdf5_wrapper NAMES h5pcc h5cc NAMES_PER_DIR)
    execute_process(COMMAND ${first_hdf5_wrapper} -showconfig OUTPUT_VARIABLE hdf5_features
                    ERROR_QUIET)
    unset(first_hdf5_wrapper CACHE)
    if(NOT hdf5_features MATCHES "Parallel HDF5: (yes|ON)")
        find_program(HDF5_C_COMPILER_EXECUTABLE h5pcc)
        if(HDF5_C_COMPILER_EXECUTABLE)
            set(HDF5_NO_FIND_PACKAGE_CONFIG_FILE ON CACHE BOOL "Ignore any hdf5-config.cmake")
            # The serial library may also be under CMAKE_PREFIX_PATH, which is searched first.
            set(CMAKE_FIND_USE_CMAKE_PATH OFF)
            set(CMAKE_FIND_USE_CMAKE_ENVIRONMENT_PATH OFF)
        endif()
    endif()
endif()
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 1.10.5 COMPONENTS C)
unset(CMAKE_FIND_USE_CMAKE_PATH)
unset(CMAKE_FIND_USE_CMAKE_ENVIRONMENT_PATH)
set(hdf5_remedy "set HDF5_ROOT to one that was built with this MPI, in a new build folder")
schwinger_require(HDF5_FOUND "HDF5 1.10.5 or later" libhdf5-openmpi-dev "${hdf5_remedy}")
set(hdf5_is_parallel ${HDF5_IS_PARALLEL})
# HDF5_IS_PARALLEL is false for a parallel HDF5 2, so read HDF5's own header where it can be found.
# It cannot be when the compiler is a wrapper that adds HDF5's folders by itself.
find_file(HDF5_CONFIGURATION H5pubconf.h PATHS ${HDF5_C_INCLUDE_DIRS} NO_DEFAULT_PATH
          NO_CMAKE_FIND_ROOT_PATH)
if(HDF5_CONFIGURATION)
    file(STRINGS ${HDF5_CONFIGURATION} hdf5_is_parallel REGEX "^#define H5_HAVE_PARALLEL 1")
endif()
schwinger_require(hdf5_is_parallel "The HDF5 at hand (${HDF5_C_INCLUDE_DIRS}) is serial, and a parallel one"
                  libhdf5-openmpi-dev "${hdf5_remedy}")

find_package(ZLIB)
schwinger_require(ZLIB_FOUND "zlib" zlib1g-dev "set ZLIB_ROOT to its prefix")

# Not every build of these has a package file for CMake that works.
foreach(name zip lzf hwloc)
    string(TOUPPER ${name} NAME)
    find_path(${NAME}_INCLUDE_DIR ${name}.h PATH_SUFFIXES lib${name})
    find_library(${NAME}_LIBRARY ${name})
    foreach(part ${NAME}_INCLUDE_DIR ${NAME}_LIBRARY)
        schwinger_require(${part} lib${name} lib${name}-dev "add its prefix to CMAKE_PREFIX_PATH")
    endforeach()
endforeach()

find_package(LAPACK)
schwinger_require(LAPACK_FOUND "LAPACK" libopenblas-dev "load its module or set BLA_VENDOR")
find_path(LAPACKE_INCLUDE_DIR lapacke.h PATH_SUFFIXES openblas)
find_path(CBLAS_INCLUDE_DIR cblas.h PATH_SUFFIXES openblas)
schwinger_require(LAPACKE_INCLUDE_DIR "lapacke.h" liblapacke-dev
                  "add its prefix to CMAKE_PREFIX_PATH")
schwinger_require(CBLAS_INCLUDE_DIR "cblas.h" libopenblas-dev "add its prefix to CMAKE_PREFIX_PATH")
# Some builds of OpenBLAS hold the C interfaces themselves.
find_library(LAPACKE_LIBRARY lapacke)
find_library(CBLAS_LIBRARY cblas)

find_path(FFTW_INCLUDE_DIR fftw3-mpi.h)
find_library(FFTW_LIBRARY fftw3)
find_library(FFTW_MPI_LIBRARY fftw3_mpi)
foreach(part FFTW_INCLUDE_DIR FFTW_LIBRARY FFTW_MPI_LIBRARY)
    schwinger_require(${part} "FFTW 3 with its MPI interface" "libfftw3-dev and libfftw3-mpi-dev"
                      "add the prefix of one that was built with this MPI to CMAKE_PREFIX_PATH")
endforeach()

# A library that was built for Open MPI links with MPICH, and the reverse, but the program then
# crashes. A library for Open MPI is recognised by its references to symbols named ompi_mpi_*.
function(schwinger_require_same_mpi library remedy)
    file(STRINGS ${MPI_C_HEADER_DIR}/mpi.h ours REGEX "^#define OPEN_MPI " LIMIT_COUNT 1)
    file(STRINGS ${library} theirs REGEX "^ompi_mpi_" LIMIT_COUNT 1)
    if((ours AND NOT theirs) OR (theirs AND NOT ours))
        message(FATAL_ERROR "${library} was built with another MPI than that in "
                            "${MPI_C_HEADER_DIR}. In a new build folder, ${remedy}.")
    endif()
endfunction()

if(EXISTS "${MPI_C_HEADER_DIR}/mpi.h")
    schwinger_require_same_mpi(${FFTW_MPI_LIBRARY}
                               "add the prefix of an FFTW for this MPI to CMAKE_PREFIX_PATH")
    foreach(library ${HDF5_C_LIBRARIES})
        if(library MATCHES "/libhdf5(_openmpi|_mpich)?\\.[^/]*$")
            schwinger_require_same_mpi(${library} "set HDF5_ROOT to an HDF5 for this MPI")
        endif()
    endforeach()
endif()

add_library(schwinger_dependencies INTERFACE)
target_include_directories(schwinger_dependencies SYSTEM INTERFACE
    ${HDF5_C_INCLUDE_DIRS} ${LAPACKE_INCLUDE_DIR} ${CBLAS_INCLUDE_DIR} ${FFTW_INCLUDE_DIR}
    ${ZIP_INCLUDE_DIR} ${LZF_INCLUDE_DIR} ${HWLOC_INCLUDE_DIR})
foreach(library LAPACKE_LIBRARY CBLAS_LIBRARY)
    if(${library})
        target_link_libraries(schwinger_dependencies INTERFACE ${${library}})
    endif()
endforeach()
target_link_libraries(schwinger_dependencies INTERFACE
    ${HDF5_C_LIBRARIES} ${FFTW_MPI_LIBRARY} ${FFTW_LIBRARY} MPI::MPI_C LAPACK::LAPACK ZLIB::ZLIB
    ${ZIP_LIBRARY} ${LZF_LIBRARY} ${HWLOC_LIBRARY} m)

if(SCHWINGER_OPENMP)
    find_package(OpenMP COMPONENTS C)
    schwinger_require(OpenMP_C_FOUND "OpenMP" "libomp-dev (for Clang)"
                      "configure with -DSCHWINGER_OPENMP=OFF")
    target_link_libraries(schwinger_dependencies INTERFACE OpenMP::OpenMP_C)
endif()

# The plots and the tests of the command line need a Python with these modules. The first python3 on
# the PATH often lacks them, so the system's is tried too.
set(SCHWINGER_PYTHON "" CACHE FILEPATH "A Python with numpy, scipy, h5py and matplotlib")
foreach(candidate python3 /usr/bin/python3)
    if(NOT SCHWINGER_PYTHON)
        execute_process(
            COMMAND ${candidate} -c "import sys, numpy, scipy, h5py, matplotlib; print(sys.executable)"
            OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
        set(SCHWINGER_PYTHON "${found}" CACHE FILEPATH
            "A Python with numpy, scipy, h5py and matplotlib" FORCE)
    endif()
endforeach()
