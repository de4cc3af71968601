file(GLOB sources CONFIGURE_DEPENDS */*.c)
list(FILTER sources EXCLUDE REGEX "(_kernels|app/main)\\.c$")
add_library(schwinger_core STATIC ${sources})
set_target_properties(schwinger_core PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(schwinger_core PUBLIC schwinger_settings)
target_compile_definitions(schwinger_core PUBLIC SCHWINGER_VERSION="${PROJECT_VERSION}")

add_executable(schwinger app/main.c)
target_link_libraries(schwinger PRIVATE schwinger_core)
set_target_properties(schwinger PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS schwinger)

schwinger_add_kernels(schwinger_core linalg/vector_kernels.c PRECISIONS single double
                      OPTIONS -ffp-contract=fast)
schwinger_add_kernels(schwinger_core dirac/hopping_kernels.c PRECISIONS single double
                      OPTIONS -ffp-contract=fast -fno-signed-zeros)
schwinger_add_kernels(schwinger_core dirac/coarse_kernels.c PRECISIONS single
                      OPTIONS -ffp-contract=fast)
schwinger_add_kernels(schwinger_core gauge/gauge_kernels.c PRECISIONS double)
