# A program of its own, as it replaces operator new.
hnbgw_test(limits_tests FOLDERS . LIBRARIES hnbgw_rig hnbgw_ss7)
