/* Reads rows of numbers, and prints the label of each. to_c.py writes digits.h. */
#include <stdio.h>

#include "digits.h"

int main(void) {
    float row[digits_N_FEATURES];
    for (;;) {
        for (int column = 0; column < digits_N_FEATURES; column++) {
            if (scanf("%f", &row[column]) != 1) return column != 0;
        }
        puts(digits_label(digits_predict(row)));
    }
}
