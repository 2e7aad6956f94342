from scipy_imsl._certify.criterion cimport Evidence, Verdict


cdef int least_multipliers(Verdict verdict, const Evidence* evidence, double* multipliers) except -1
