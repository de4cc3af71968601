// Numbers as decimal text, several times faster than printf makes it.
#include "base/text.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// The integer nearest to x 10^shift, or the even one of two. x is m 2^e with m < 2^53, so for a
// shift of up to 32 the product m 5^shift is exact in 128 bits.
static uint64_t scaled(double x, int shift) {
    int exponent;
    __uint128_t product = (uint64_t)(frexp(x, &exponent) * 0x1p53);
    for (int left = shift; left > 0; left -= left >= 8 ? 8 : 1)
        product *= left >= 8 ? 390625 : 5; // which is 5^8
    const int dropped = 53 - exponent - shift;
    const __uint128_t half = (__uint128_t)1 << (dropped - 1);
    return (uint64_t)((product + half - 1 + (product >> dropped & 1)) >> dropped);
}

Numeral with_digits(double value, int digits) {
    Numeral result = {"-"};
    const bool is_in_range = fabs(value) > 1e-15 && fabs(value) < 1e5;
    const int power = is_in_range ? (int)floor(log10(fabs(value))) : 0;
    uint64_t rest = is_in_range ? scaled(fabs(value), digits - 1 - power) : 0;
    char figures[] = "000000000000000000000";
    char *const first = figures + 4;
    char *last = first + digits - 1;
    for (char *figure = last; figure >= first; figure--, rest /= 10)
        *figure = (char)('0' + rest % 10);
    while (last > first && *last == '0')
        last--;
    // Next to a power of ten, the logarithm may have been rounded to its other side.
    if (rest > 0 || *first == '0' || (*first == '1' && last == first)) {
        snprintf(result.text, sizeof result.text, "%.*g", digits, value);
        return result;
    }
    const char *const units = power < -4 ? first : first + power;
    char *end = result.text + (value < 0);
    for (const char *figure = units < first ? units : first; figure <= last || figure <= units;
         figure++) {
        if (figure == units + 1)
            *end++ = '.';
        *end++ = *figure;
    }
    if (power < -4)
        memcpy(end, (char[]){'e', '-', (char)('0' - power / 10), (char)('0' - power % 10)}, 4);
    return result;
}

Numeral numeral(double value) {
    Numeral result;
    for (int digits = 15; digits <= 17; digits++) {
        result = with_digits(isnan(value) ? NAN : value, digits);
        if (strtod(result.text, NULL) == value)
            break;
    }
    return result;
}
