# How the project's C is compiled, and how one kernel source becomes a variant for each precision
# and instruction set.

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)

add_library(schwinger_settings INTERFACE)
target_include_directories(schwinger_settings INTERFACE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(schwinger_settings INTERFACE _GNU_SOURCE)
include(cmake/Arithmetic.cmake)
target_compile_options(schwinger_settings INTERFACE
    -Wall -Wextra -Wpedantic -Wshadow -Wvla -Wstrict-prototypes -Wmissing-prototypes
    $<$<BOOL:${SCHWINGER_WERROR}>:-Werror>)
target_link_libraries(schwinger_settings INTERFACE schwinger_dependencies)

if(SCHWINGER_SANITIZE)
    set(SCHWINGER_SANITIZERS -fsanitize=address,undefined)
    target_compile_options(schwinger_settings INTERFACE
                           ${SCHWINGER_SANITIZERS} -fno-sanitize-recover=all -O1 -g -UNDEBUG)
    target_link_options(schwinger_settings INTERFACE ${SCHWINGER_SANITIZERS})
    set(is_program $<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>)
    target_sources(schwinger_settings INTERFACE
                   $<${is_program}:${PROJECT_SOURCE_DIR}/tests/toolchains/leaks.c>)
endif()

set(SCHWINGER_ISAS baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
    list(APPEND SCHWINGER_ISAS avx2 avx512)
endif()
set(SCHWINGER_FLAGS_baseline -DSIMD_BYTES=16)
set(SCHWINGER_FLAGS_avx2 -DSIMD_BYTES=32 -mavx2 -mfma)
set(SCHWINGER_FLAGS_avx512 -DSIMD_BYTES=64 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma
    -mprefer-vector-width=512)
set(SCHWINGER_FLAGS_single -DREAL_BYTES=4)
set(SCHWINGER_FLAGS_double -DREAL_BYTES=8)

# schwinger_add_kernels(target source PRECISIONS single double [OPTIONS ...])
function(schwinger_add_kernels target source)
    # Kernels take longest to compile, and parsers only reach those that check a field's plaquette.
    if(SCHWINGER_FUZZ AND NOT source MATCHES "^gauge/")
        return()
    endif()
    cmake_parse_arguments(KERNEL "" "" "PRECISIONS;OPTIONS" ${ARGN})
    get_filename_component(name ${source} NAME_WE)
    # With all that is inlined into a kernel, these checks and the tracking of its variables would
    # take the compiler minutes. AddressSanitizer still checks every access.
    if(SCHWINGER_SANITIZE)
        list(APPEND KERNEL_OPTIONS -g1 -fno-sanitize=null,pointer-overflow,object-size,alignment)
    endif()
    # Options that are set on a source come last on the command line, so they override the target's.
    set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS "${KERNEL_OPTIONS}")
    foreach(precision ${KERNEL_PRECISIONS})
        foreach(isa ${SCHWINGER_ISAS})
            set(variant ${name}_${precision}_${isa})
            add_library(${variant} OBJECT ${source})
            set_target_properties(${variant} PROPERTIES POSITION_INDEPENDENT_CODE ON)
            target_link_libraries(${variant} PRIVATE schwinger_settings)
            target_compile_options(${variant} PRIVATE -DKERNEL_VARIANT=${precision}_${isa}
                                   ${SCHWINGER_FLAGS_${precision}} ${SCHWINGER_FLAGS_${isa}})
            target_sources(${target} PRIVATE $<TARGET_OBJECTS:${variant}>)
        endforeach()
    endforeach()
endfunction()
