// Numbers as decimal text, several times faster than printf makes it.
#ifndef SCHWINGER_BASE_DECIMAL_H
#define SCHWINGER_BASE_DECIMAL_H

#include "base/text.h"

// Exactly what printf gives for "%.*g", with 6 to 17 digits.
Numeral with_digits(double value, int digits);

#endif
