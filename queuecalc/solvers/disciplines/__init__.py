"""Classes of customers, and orders of service other than first come, first served."""
