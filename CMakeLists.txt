cmake_minimum_required(VERSION 3.18)
project(schwinger VERSION 1.2.0 LANGUAGES C
        DESCRIPTION "The 2D lattice Schwinger model and its solvers")

# As a subproject it builds only the program and the library, and leaves the build type alone.
string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)

option(SCHWINGER_OPENMP "Use OpenMP threads inside each rank" ON)
option(SCHWINGER_TESTS "Build the tests (needs CUnit)" ${is_top_level})
option(SCHWINGER_BENCHMARKS "Build the benchmarks (PETSc is optional)" ${is_top_level})
option(SCHWINGER_WERROR "Treat compiler warnings as errors" OFF)
option(SCHWINGER_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Compilation.cmake)

add_subdirectory(src)
add_subdirectory(python)
if(SCHWINGER_TESTS OR SCHWINGER_BENCHMARKS)
    add_subdirectory(tests/oracle)
endif()
if(SCHWINGER_BENCHMARKS)
    add_subdirectory(bench)
endif()
if(SCHWINGER_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()

include(cmake/Install.cmake)
if(is_top_level)
    include(cmake/Packages.cmake)
endif()
