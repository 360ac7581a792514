find_package(nlohmann_json REQUIRED)
pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd)

add_library(hnbgw_management STATIC)
hnbgw_sources(hnbgw_management . commands)
target_link_libraries(hnbgw_management PUBLIC hnbgw_gateway hnbgw_supervisor hnbgw_ss7
                      PRIVATE nlohmann_json::nlohmann_json PkgConfig::microhttpd Threads::Threads)
