find_program(ASN1C asn1c REQUIRED)
find_path(ASN1C_HEADERS constr_TYPE.h PATH_SUFFIXES ../share/asn1c REQUIRED)
# The cache holds another spelling of it than the first run finds, which would compile everything again.
file(REAL_PATH ${ASN1C_HEADERS} asn1c_headers)

file(GLOB modules CONFIGURE_DEPENDS modules/*.asn1)
set(descriptors ${CMAKE_CURRENT_BINARY_DIR}/descriptors.c)
add_custom_command(
  OUTPUT ${descriptors}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/generate ${descriptors} ${modules}
  DEPENDS generate ${modules}
  COMMENT "Compiling the ASN.1 modules")

add_library(hnbgw_asn1 STATIC ${descriptors})
hnbgw_sources(hnbgw_asn1 . per mapping messages)
hnbgw_headers(hnbgw_asn1 PUBLIC asn1)
target_include_directories(hnbgw_asn1 SYSTEM PRIVATE ${asn1c_headers})
target_link_libraries(hnbgw_asn1 PUBLIC hnbgw_shared)
