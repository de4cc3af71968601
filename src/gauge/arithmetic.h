// A self-test of the floating-point arithmetic. CMake turns off the compiler's unsafe
// optimisations, but it cannot see every flag: a compiler's wrapper may add its own, and some
// compilers give no sign of them to the preprocessor.
#ifndef SCHWINGER_GAUGE_ARITHMETIC_H
#define SCHWINGER_GAUGE_ARITHMETIC_H

// NULL if this build detects NaN and draws the same gauge chain as every other build. Otherwise a
// constant message for the user. It uses no MPI, and leaves the floating-point environment as it
// was.
const char *arithmetic_fault(void);

#endif
