add_executable(schwinger-bench actions.c contest.c costs.c hmc.c kernels.c main.c mesons.c methods.c
               preconditioners.c problem.c scaling.c sparse.c)
target_link_libraries(schwinger-bench PRIVATE schwinger_oracle)
target_compile_definitions(schwinger-bench PRIVATE
                           PAPER_FIELD="${PROJECT_SOURCE_DIR}/tests/data/field_128.h5")
schwinger_add_kernels(schwinger-bench stream_kernels.c PRECISIONS double)
# The rival gets the options that make it fastest.
schwinger_add_kernels(schwinger-bench plain_hmc_kernels.c PRECISIONS double
                      OPTIONS -O3 -ffast-math -ffp-contract=fast -fopenmp-simd)

add_executable(library-calls library_calls.c)
target_link_libraries(library-calls PRIVATE schwinger_settings schwinger::schwinger)

option(SCHWINGER_PETSC "Compare with PETSc in the benchmark, if it is found" ON)
find_package(PkgConfig QUIET)
if(SCHWINGER_PETSC AND PkgConfig_FOUND)
    pkg_check_modules(PETSC QUIET IMPORTED_TARGET PETSc)
endif()
if(SCHWINGER_PETSC AND PETSC_FOUND)
    include(CheckSymbolExists)
    set(CMAKE_REQUIRED_INCLUDES ${PETSC_INCLUDE_DIRS})
    check_symbol_exists(PETSC_USE_COMPLEX petscconf.h PETSC_IS_COMPLEX)
    if(PETSC_IS_COMPLEX)
        target_sources(schwinger-bench PRIVATE petsc_contests.c petsc_rival.c)
        target_link_libraries(schwinger-bench PRIVATE PkgConfig::PETSC)
        target_compile_definitions(schwinger-bench PRIVATE HAVE_PETSC)
    endif()
endif()
