find_package(nlohmann_json REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)
hnbgw_test_library(hnbgw_corpus FOLDERS corpus LIBRARIES hnbgw_asn1 nlohmann_json::nlohmann_json)
hnbgw_test(asn1_tests FOLDERS . LIBRARIES hnbgw_corpus ${RAPIDCHECK})
