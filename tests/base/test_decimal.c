#include "base/text.h"
#include "support/harness.h"

static void check_like_printf(double value) {
    for (int digits = 6; digits <= 17; digits++) {
        char expected[32];
        snprintf(expected, sizeof expected, "%.*g", digits, value);
        const Numeral found = with_digits(value, digits);
        if (strcmp(found.text, expected) != 0)
            check_at(__FILE__, __LINE__, false, "%a gives %s, not %s", value, found.text, expected);
    }
}

static void numbers_of_any_size_print_as_with_printf(void) {
    unsigned short seed[3] = {1, 2, 3};
    for (int i = 0; i < 20000; i++)
        check_like_printf((erand48(seed) - 0.5) * pow(10, 26 * erand48(seed) - 18));
    const double special[] = {0, -0.0, NAN, INFINITY, -INFINITY, 5e-324, 1.7e308, 20, 1200, 0.5};
    for (int i = 0; i < COUNT_OF(special); i++)
        check_like_printf(special[i]);
}

static void ties_and_powers_of_ten_round_as_with_printf(void) {
    for (int odd = 1; odd < 200; odd += 2)
        for (int halvings = 0; halvings < 30; halvings++)
            check_like_printf(ldexp(odd, -halvings));
    for (int power = -17; power < 8; power++)
        for (int bit = 10; bit < 55; bit++)
            for (int side = -3; side <= 3; side++)
                check_like_printf(pow(10, power) * (1 + ldexp(side, -bit)));
}

CU_TestInfo tests[] = {
    TEST(numbers_of_any_size_print_as_with_printf),
    TEST(ties_and_powers_of_ten_round_as_with_printf),
    CU_TEST_INFO_NULL,
};
