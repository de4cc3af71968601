file(GLOB sources CONFIGURE_DEPENDS */*.c)
list(FILTER sources EXCLUDE REGEX "(_kernels|cli/main|/api/[a-z_]*)\\.c$")
add_library(schwinger_core STATIC ${sources})
set_target_properties(schwinger_core PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(schwinger_core PUBLIC schwinger_settings)
target_compile_definitions(schwinger_core PUBLIC SCHWINGER_VERSION="${PROJECT_VERSION}")

# With AVX2 or BASELINE, the tests run as on an older processor.
if(SCHWINGER_WIDEST_ISA)
    set_property(SOURCE base/isa.c PROPERTY COMPILE_DEFINITIONS WIDEST_ISA=ISA_${SCHWINGER_WIDEST_ISA})
endif()

add_executable(schwinger cli/main.c)
target_link_libraries(schwinger PRIVATE schwinger_core)
set_target_properties(schwinger PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      INSTALL_RPATH_USE_LINK_PATH ON)

file(GLOB api CONFIGURE_DEPENDS api/*.c)
add_library(schwinger_library SHARED ${api})
add_library(schwinger::schwinger ALIAS schwinger_library)
target_link_libraries(schwinger_library PRIVATE schwinger_core PUBLIC $<BUILD_INTERFACE:MPI::MPI_C>)
target_include_directories(schwinger_library PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Only the functions of the public header are exported. Apple's linker has no version scripts.
if(APPLE)
    target_link_options(schwinger_library PRIVATE "LINKER:-exported_symbol,_schwinger_*")
else()
    target_link_options(schwinger_library PRIVATE
                        LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map)
endif()
set_target_properties(schwinger_library PROPERTIES OUTPUT_NAME schwinger EXPORT_NAME schwinger
                      VERSION ${PROJECT_VERSION} SOVERSION 1
                      LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map INSTALL_RPATH_USE_LINK_PATH ON)

schwinger_add_kernels(schwinger_core linalg/vector_kernels.c PRECISIONS single double
                      OPTIONS -ffp-contract=fast)
schwinger_add_kernels(schwinger_core linalg/vector_sets_kernels.c PRECISIONS double
                      OPTIONS -ffp-contract=fast)
schwinger_add_kernels(schwinger_core dirac/hopping_kernels.c PRECISIONS single double
                      OPTIONS -ffp-contract=fast -fno-signed-zeros)
schwinger_add_kernels(schwinger_core dirac/wavefront_kernels.c PRECISIONS single
                      OPTIONS -ffp-contract=fast -fno-signed-zeros)
schwinger_add_kernels(schwinger_core dirac/sweep_kernels.c PRECISIONS single
                      OPTIONS -ffp-contract=fast -fno-signed-zeros)
schwinger_add_kernels(schwinger_core dirac/sub_block_kernels.c PRECISIONS single double
                      OPTIONS -ffp-contract=fast -fno-signed-zeros)
schwinger_add_kernels(schwinger_core dirac/array_kernels.c PRECISIONS double
                      OPTIONS -ffp-contract=fast -fno-signed-zeros)
schwinger_add_kernels(schwinger_core dirac/coarse_kernels.c PRECISIONS single
                      OPTIONS -ffp-contract=fast)
schwinger_add_kernels(schwinger_core dirac/aggregate_kernels.c PRECISIONS single
                      OPTIONS -ffp-contract=fast)
schwinger_add_kernels(schwinger_core determinant/front_kernels.c PRECISIONS double
                      OPTIONS -ffp-contract=fast)
schwinger_add_kernels(schwinger_core determinant/transfer_kernels.c PRECISIONS double
                      OPTIONS -ffp-contract=fast -fno-signed-zeros)
schwinger_add_kernels(schwinger_core gauge/gauge_kernels.c PRECISIONS double)
