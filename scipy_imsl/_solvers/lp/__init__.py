"""Linear programming: two simplex-type methods, and the scaling, presolve and checks that they share."""
