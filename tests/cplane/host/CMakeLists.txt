hnbgw_test(host_tests FOLDERS . LIBRARIES hnbgw_host)
