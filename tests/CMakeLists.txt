find_path(CUNIT_INCLUDE_DIR CUnit/CUnit.h)
find_library(CUNIT_LIBRARY cunit)
schwinger_require(CUNIT_LIBRARY "CUnit" libcunit1-dev "configure with -DSCHWINGER_TESTS=OFF")

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(schwinger_test_support OBJECT ${support})
target_include_directories(schwinger_test_support SYSTEM PUBLIC ${CUNIT_INCLUDE_DIR})
target_compile_definitions(schwinger_test_support PRIVATE
                           TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_link_libraries(schwinger_test_support PUBLIC schwinger_oracle ${CUNIT_LIBRARY})

file(STRINGS environment test_environment REGEX "^[A-Z]")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS environment)

add_library(yield MODULE toolchains/yield.c)
target_compile_definitions(yield PRIVATE _GNU_SOURCE)
target_link_libraries(yield PRIVATE ${CMAKE_DL_LIBS})
if(MPI_C_LIBRARIES MATCHES mpich)
    list(APPEND test_environment LD_PRELOAD=$<TARGET_FILE:yield>)
endif()

# unit_test(folder/name ON 1x1 3x2 ... [ONLY word ...] [LONG]) runs folder/test_name.c on
# RANKSxTHREADS. With LONG it is named long/folder/name, and only tools/test-long runs it.
function(unit_test path)
    cmake_parse_arguments(TEST "LONG" "" "ON;ONLY" ${ARGN})
    get_filename_component(folder ${path} DIRECTORY)
    get_filename_component(name ${path} NAME)
    if(NOT TARGET test_${name})
        add_executable(test_${name} ${folder}/test_${name}.c)
        target_link_libraries(test_${name} PRIVATE schwinger_test_support)
    endif()
    if(TEST_LONG)
        set(path long/${path})
    endif()
    foreach(layout ${TEST_ON})
        string(REPLACE "x" ";" counts ${layout})
        list(GET counts 0 ranks)
        list(GET counts 1 threads)
        add_test(NAME ${path}:${layout}
                 COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS}
                         ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:test_${name}> ${TEST_ONLY})
        set_tests_properties(${path}:${layout} PROPERTIES TIMEOUT 600
                             ENVIRONMENT "${test_environment};OMP_NUM_THREADS=${threads}")
        if(TEST_LONG)
            set_tests_properties(${path}:${layout} PROPERTIES LABELS long TIMEOUT 3600)
        endif()
    endforeach()
endfunction()

unit_test(base/decimal ON 1x1)
unit_test(base/owner ON 2x1)
unit_test(linalg/vector ON 1x1 1x2)
unit_test(linalg/zolotarev ON 1x1)
unit_test(lattice/lattice ON 3x1)
unit_test(gauge/stout ON 1x2)
unit_test(gauge/stout ON 6x1 ONLY any_ranks)
unit_test(update/heatbath ON 1x1)
unit_test(update/heatbath ON 1x1 ONLY long_ LONG)
unit_test(update/heatbath ON 1x2 2x1 2x2 3x1 4x1 6x1 6x2 ONLY bit_for_bit)
unit_test(dirac/wilson ON 1x1 1x2 2x1 3x1 4x2 5x1 6x1 7x1)
unit_test(dirac/conformance ON 1x2 4x1)
target_sources(test_conformance PRIVATE ${PROJECT_SOURCE_DIR}/examples/extending/split_mass.c)
unit_test(dirac/sea_forms ON 1x1 4x1)
unit_test(dirac/definitions ON 1x2)
unit_test(dirac/definitions ON 4x1 ONLY any_extents)
unit_test(dirac/overlap ON 1x1)
unit_test(dirac/overlap ON 2x2 ONLY tiny)
unit_test(dirac/schur ON 1x2 2x2)
unit_test(dirac/schur ON 6x1 ONLY any_extents)
unit_test(dirac/polynomial ON 1x1 1x3 3x1)
unit_test(dirac/wavefront ON 1x1 1x3 2x1 3x2)
unit_test(determinant/determinant ON 1x1)
unit_test(determinant/determinant ON 4x1 ONLY any_ranks)
unit_test(stack/field_worker ON 1x1)
unit_test(solvers/chebyshev ON 1x2 3x1)
unit_test(solvers/histories ON 2x1)
unit_test(solvers/histories ON 2x1 ONLY long_ LONG)
unit_test(solvers/histories ON 1x1 3x1 4x2 ONLY small)
unit_test(inverter/pitfalls ON 1x1)
unit_test(inverter/pitfalls ON 2x1 ONLY true_residual stops early a_nan monitor)
unit_test(inverter/pitfalls ON 2x1 LONG)
unit_test(inverter/preconditioners ON 1x1 3x1)
unit_test(inverter/mixed_precision ON 1x1)
unit_test(inverter/modes ON 1x1 2x2)
unit_test(inverter/direct ON 1x1)
unit_test(inverter/direct ON 3x1 ONLY any_ranks)
unit_test(inverter/inverter ON 1x2 3x1)
unit_test(inverter/inverter ON 4x1 ONLY galerkin)
unit_test(gauge_io/gauge_files ON 1x1 3x1 4x1)
unit_test(gauge_io/stacks ON 1x1 4x1)
unit_test(gauge_io/gauge_order ON 1x1)
unit_test(files/files ON 1x1)
unit_test(settings/settings ON 1x1)
unit_test(ensemble/trajectory_series ON 1x1)
unit_test(run/processors ON 2x1)
unit_test(run/schedule ON 1x1)
unit_test(run/schedule ON 3x1 ONLY groups_draw)
unit_test(field_store/claim ON 1x1)
unit_test(store/ledger ON 1x1)
unit_test(update/exact ON 1x1)
unit_test(update/exact ON 1x1 ONLY long_ LONG)
unit_test(update/exact ON 3x2 5x1 6x1 ONLY bit_for_bit)
unit_test(hmc/dynamics ON 1x1)
unit_test(hmc/dynamics ON 1x2 4x1 ONLY any_ranks)
unit_test(hmc/averages ON 1x1)
unit_test(hmc/averages ON 1x1 ONLY long_ LONG)
unit_test(analysis/chains ON 1x1)
unit_test(analysis/statistics ON 1x1)
unit_test(analysis/analysis ON 1x1)
unit_test(analysis/mesons ON 1x1)
unit_test(analysis/levels ON 1x1)
unit_test(analysis/least_squares ON 1x1)
unit_test(analysis/limits ON 1x1)
unit_test(analysis/reweighting ON 1x1)
unit_test(measure/pieces ON 1x1)
unit_test(measure/channels ON 4x1)
unit_test(measure/eta ON 1x1)
unit_test(measure/eta ON 3x1 ONLY any_ranks)
unit_test(measure/free_field ON 1x1 5x1 6x1)
unit_test(solvers/theorems ON 1x1)
unit_test(solvers/multishift ON 1x1 3x1)
unit_test(solvers/dry_run ON 1x1)
unit_test(api/library ON 1x1 3x1)
target_link_libraries(test_library PRIVATE schwinger::schwinger)
unit_test(api/fields ON 2x1)
target_link_libraries(test_fields PRIVATE schwinger::schwinger)
unit_test(api/multigrid ON 1x1 4x1)
target_link_libraries(test_multigrid PRIVATE schwinger::schwinger)
# This one starts and ends MPI itself, so it cannot use the harness.
add_executable(test_outside_mpi api/test_outside_mpi.c)
target_link_libraries(test_outside_mpi PRIVATE schwinger_settings schwinger::schwinger)
unit_test(api/outside_mpi ON 2x1)

# Their ranks wait for each other so often that sharing a core makes them several times slower.
set_tests_properties(dirac/conformance:4x1 hmc/dynamics:4x1 inverter/inverter:3x1
                     long/solvers/histories:2x1 long/inverter/pitfalls:2x1 PROPERTIES PROCESSORS 2)

# These reach every SIMD kernel, and are quick enough for an emulator.
set_tests_properties(linalg/vector:1x2 update/heatbath:2x2 update/exact:3x2 dirac/wilson:1x1
                     dirac/wilson:4x2 dirac/schur:2x2 solvers/histories:1x1 inverter/inverter:4x1
                     gauge_io/gauge_files:3x1 dirac/wavefront:1x3 dirac/polynomial:1x3
                     stack/field_worker:1x1
                     PROPERTIES LABELS kernels)

# What the tests labelled kernels need, so that a quick check of a toolchain builds no more.
add_custom_target(kernel_tests DEPENDS schwinger yield)
get_directory_property(all_tests TESTS)
foreach(test ${all_tests})
    get_test_property(${test} LABELS labels)
    if("kernels" IN_LIST labels AND test MATCHES "/([a-z_0-9]+):")
        add_dependencies(kernel_tests test_${CMAKE_MATCH_1})
    endif()
endforeach()

# Compiled in every build, so that it cannot rot; tests/fuzz/run links it with libFuzzer.
option(SCHWINGER_FUZZ "Link the fuzzer (needs Clang)" OFF)
file(GLOB fuzzer CONFIGURE_DEPENDS fuzz/*.c)
if(SCHWINGER_FUZZ)
    add_executable(fuzz_parsers ${fuzzer} toolchains/leaks.c)
    # This build lacks the kernels that no parser reaches.
    target_link_options(fuzz_parsers PRIVATE -fsanitize=fuzzer -no-pie
                        LINKER:--unresolved-symbols=ignore-in-object-files)
else()
    add_library(fuzz_parsers OBJECT ${fuzzer} toolchains/leaks.c)
endif()
target_link_libraries(fuzz_parsers PRIVATE schwinger_core)

# For the compiler's warnings and clang-tidy; other tests build these as a user would.
file(GLOB examples CONFIGURE_DEPENDS ../examples/*.c ../examples/extending/*.c releases/*/*.c)
add_library(schwinger_examples OBJECT ${examples})
target_link_libraries(schwinger_examples PRIVATE schwinger_settings schwinger::schwinger)

# The tests of the releases run these.
foreach(release 1.1 1.2)
    foreach(name release_${release} release_${release}_with_its_header)
        add_executable(${name} releases/${release}/program.c)
        target_link_libraries(${name} PRIVATE schwinger_settings schwinger::schwinger)
    endforeach()
    target_include_directories(release_${release}_with_its_header BEFORE PRIVATE releases/${release})
endforeach()

if(TARGET schwinger-bench)
    add_test(NAME bench COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 ${MPIEXEC_PREFLAGS}
                                $<TARGET_FILE:schwinger-bench> --quick)
    set_tests_properties(bench PROPERTIES TIMEOUT 600 ENVIRONMENT "${test_environment}")
endif()

if(NOT SCHWINGER_PYTHON)
    message(WARNING "No Python with numpy, scipy, h5py and matplotlib was found, so the tests of "
                    "the command line are left out. Set SCHWINGER_PYTHON to one.")
    return()
endif()
add_test(NAME docs/keys COMMAND ${SCHWINGER_PYTHON} ${PROJECT_SOURCE_DIR}/tools/update_docs.py
                                $<TARGET_FILE:schwinger> --check)
string(JOIN " " launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_PREFLAGS} ${MPIEXEC_NUMPROC_FLAG})
string(JOIN " " emulator ${CMAKE_CROSSCOMPILING_EMULATOR})
list(APPEND test_environment OMP_NUM_THREADS=1 SCHWINGER=$<TARGET_FILE:schwinger>
     "SCHWINGER_LAUNCHER=${launcher}" "SCHWINGER_EMULATOR=${emulator}")
file(GLOB program_tests CONFIGURE_DEPENDS cli/test_*.py)
foreach(path ${program_tests})
    get_filename_component(module ${path} NAME_WE)
    string(REPLACE "test_" "cli/" name ${module})
    add_test(NAME ${name} COMMAND ${SCHWINGER_PYTHON} -B -m unittest -v ${module}
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/cli)
    # These take longest. A cost makes CTest start them first, so that no core is idle at the end.
    set_tests_properties(${name} PROPERTIES TIMEOUT 900 COST 100 ENVIRONMENT "${test_environment}")
endforeach()
set_tests_properties(cli/releases PROPERTIES LABELS kernels)
# These link programs of their own, which lack the list of MPI's leaks.
set_property(TEST cli/configure cli/installed APPEND PROPERTY ENVIRONMENT LSAN_OPTIONS=detect_leaks=0)

# Python cannot load a library that is built for another processor, or with the sanitizers.
if(NOT CMAKE_CROSSCOMPILING AND NOT SCHWINGER_SANITIZE)
    file(GLOB package_tests CONFIGURE_DEPENDS python/test_*.py)
endif()
foreach(path ${package_tests})
    get_filename_component(module ${path} NAME_WE)
    string(REPLACE "test_" "python/" name ${module})
    add_test(NAME ${name} COMMAND ${SCHWINGER_PYTHON} -B -m unittest discover -v -s ../python
                                  -p ${module}.py
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/cli)
    set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT
        "${test_environment};PYTHONPATH=${PROJECT_BINARY_DIR}/python;GLIBC_TUNABLES=glibc.malloc.tcache_count=0")
endforeach()

file(GLOB long_tests CONFIGURE_DEPENDS long/test_*.py)
foreach(path ${long_tests})
    get_filename_component(module ${path} NAME_WE)
    string(REPLACE "test_" "long/" name ${module})
    # Python finds the helpers of cli/ in its working directory.
    add_test(NAME ${name} COMMAND ${SCHWINGER_PYTHON} -B -m unittest discover -v -s ../long
                                  -p ${module}.py
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/cli)
    set_tests_properties(${name} PROPERTIES LABELS long TIMEOUT 3600
                         ENVIRONMENT "${test_environment};SCHWINGER_TIMEOUT=3600")
endforeach()
