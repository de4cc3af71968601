find_path(CUNIT_INCLUDE_DIR CUnit/CUnit.h)
find_library(CUNIT_LIBRARY cunit)
schwinger_require(CUNIT_LIBRARY "CUnit" libcunit1-dev "configure with -DSCHWINGER_TESTS=OFF")

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(schwinger_test_support OBJECT ${support})
target_include_directories(schwinger_test_support SYSTEM PUBLIC ${CUNIT_INCLUDE_DIR})
target_compile_definitions(schwinger_test_support PRIVATE
                           TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_link_libraries(schwinger_test_support PUBLIC schwinger_oracle ${CUNIT_LIBRARY})

# Lets Open MPI run in a container, and with more ranks and threads than there are cores.
set(test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1)

# unit_test(folder/name ON 1x1 3x2 ... [ONLY word]) runs folder/test_name.c on RANKSxTHREADS.
function(unit_test path)
    cmake_parse_arguments(TEST "" "ONLY" "ON" ${ARGN})
    get_filename_component(folder ${path} DIRECTORY)
    get_filename_component(name ${path} NAME)
    if(NOT TARGET test_${name})
        add_executable(test_${name} ${folder}/test_${name}.c)
        target_link_libraries(test_${name} PRIVATE schwinger_test_support)
    endif()
    foreach(layout ${TEST_ON})
        string(REPLACE "x" ";" counts ${layout})
        list(GET counts 0 ranks)
        list(GET counts 1 threads)
        add_test(NAME ${path}:${layout}
                 COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS}
                         $<TARGET_FILE:test_${name}> ${TEST_ONLY})
        set_tests_properties(${path}:${layout} PROPERTIES TIMEOUT 600
                             ENVIRONMENT "${test_environment};OMP_NUM_THREADS=${threads}")
    endforeach()
endfunction()

unit_test(dirac/wilson ON 1x1 1x2 2x1 3x1 4x2 5x1 6x1 7x1)
unit_test(solvers/histories ON 2x1)
unit_test(solvers/histories ON 1x1 3x1 4x2 ONLY small)
