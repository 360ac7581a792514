pkg_check_modules(systemd REQUIRED IMPORTED_TARGET GLOBAL libsystemd)

add_library(hnbgw_supervisor STATIC)
hnbgw_sources(hnbgw_supervisor .)
target_link_libraries(hnbgw_supervisor PUBLIC hnbgw_config PRIVATE PkgConfig::systemd)
