# Keeps floating-point arithmetic as IEEE 754 defines it, whatever flags the user, a parent project
# or the compiler's defaults bring. "Fast math" would hide NaN from the solvers and change the gauge
# chain. src/gauge/arithmetic.c tests the outcome when the program starts.

# No later flag undoes all that -Ofast does, so it is replaced by -O3. These variables and properties
# are this directory's own copies, so a parent project keeps its flags.
foreach(configuration "" ${CMAKE_BUILD_TYPE} ${CMAKE_CONFIGURATION_TYPES})
    string(TOUPPER "_${configuration}" suffix)
    string(REGEX REPLACE "^_$" "" suffix ${suffix})
    foreach(step C EXE_LINKER SHARED_LINKER MODULE_LINKER)
        set(flags CMAKE_${step}_FLAGS${suffix})
        string(REPLACE -Ofast -O3 ${flags} "${${flags}}")
    endforeach()
endforeach()
foreach(property COMPILE_OPTIONS LINK_OPTIONS)
    get_directory_property(options ${property})
    string(REPLACE -Ofast -O3 options "${options}")
    set_directory_properties(PROPERTIES ${property} "${options}")
endforeach()

# These follow the user's flags on the command line, and so override them. Their order matters, as
# -fno-fast-math resets the two after it. SHELL: stops CMake from dropping one as a duplicate.
target_compile_options(schwinger_settings INTERFACE
                       "SHELL:-fno-fast-math -ffp-contract=off -fno-math-errno")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64|i.86)$")
    # The x87 unit would keep intermediate results in 80 bits.
    target_compile_options(schwinger_settings INTERFACE "SHELL:-msse2 -mfpmath=sse")
endif()
if(CMAKE_C_COMPILER_ID MATCHES "Clang|IntelLLVM")
    # Clang warns of each flag that is overridden. The warning's name depends on its version.
    target_compile_options(schwinger_settings INTERFACE
        -Wno-unknown-warning-option -Wno-overriding-t-option -Wno-overriding-option)
endif()

# Linking with fast math adds start-up code that flushes tiny numbers to zero in the whole process,
# which for the library is its caller's.
target_link_options(schwinger_settings INTERFACE
                    "SHELL:-fno-fast-math -fno-unsafe-math-optimizations")
