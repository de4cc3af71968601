file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(schwinger_oracle STATIC ${sources})
target_include_directories(schwinger_oracle PUBLIC ..)
target_link_libraries(schwinger_oracle PUBLIC schwinger_core)
# Plain complex products, without the library calls that C asks for in case of infinities.
target_compile_options(schwinger_oracle PRIVATE $<$<C_COMPILER_ID:GNU>:-fcx-limited-range>)
