hnbgw_test(sctp_tests FOLDERS . LIBRARIES sctp_shim hnbgw_sctp)
