find_package(CLI11 REQUIRED)

add_library(hnbgw_daemon STATIC daemon.cpp launch.cpp)
set_target_properties(hnbgw_daemon PROPERTIES UNITY_BUILD ON)
target_link_libraries(hnbgw_daemon PUBLIC hnbgw_management PRIVATE hnbgw_host hnbgw_sctp PkgConfig::systemd)

# The only target that sees both planes.
add_executable(hnbgw main.cpp)
target_link_libraries(hnbgw PRIVATE hnbgw_daemon hnbgw_dplane CLI11::CLI11)
install(TARGETS hnbgw)
