"""The experiments of section 4 of Jia and Yang's paper."""
