find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

add_executable(hnbgw-ctl)
hnbgw_sources(hnbgw-ctl .)
target_link_libraries(hnbgw-ctl PRIVATE hnbgw_host hnbgw_asn1 CLI11::CLI11 nlohmann_json::nlohmann_json)
install(TARGETS hnbgw-ctl)
