find_package(nlohmann_json REQUIRED)
hnbgw_test(management_tests FOLDERS . LIBRARIES hnbgw_management hnbgw_rig nlohmann_json::nlohmann_json)
