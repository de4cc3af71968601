// Callers hold vectors one after the other, as [vector][component][y][x]. A solve wants them side
// by side as Columns (values.h), so that each entry of a factor multiplies whole SIMD vectors.
// These functions convert this rank's part, and are not collective.
#ifndef SCHWINGER_DETERMINANT_COLUMNS_H
#define SCHWINGER_DETERMINANT_COLUMNS_H

#include "determinant/values.h"

typedef struct {
    const Lattice *lattice;
    int components;
    int count, width; // the columns past `count` are zero
} ColumnsLayout;

// Turns right-hand sides of this form into those of D.
void columns_import(ColumnsLayout layout, Complex *columns, Form form, const Complex *vectors);
void columns_export(ColumnsLayout layout, Complex *vectors, const Complex *columns);

#endif
