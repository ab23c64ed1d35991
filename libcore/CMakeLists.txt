# Each folder is a library and a layer. It may include what it USES, and what those use; scripts/layers.py checks that.

function(mcm_layer name)
  cmake_parse_arguments(layer "" "" "USES;LINKS" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  list(TRANSFORM layer_USES PREPEND mcm_)
  add_library(mcm_${name} STATIC ${sources})
  target_link_libraries(mcm_${name} PUBLIC ${layer_USES} PRIVATE ${layer_LINKS})
  mcm_unite(mcm_${name})
endfunction()

add_library(asio INTERFACE)
target_include_directories(asio SYSTEM INTERFACE ${ASIO_INCLUDE_DIR})
target_link_libraries(asio INTERFACE Threads::Threads)

mcm_layer(base)
target_include_directories(mcm_base PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(mcm_base PUBLIC fmt::fmt)

# Data, and engines that are given bytes and the time.
mcm_layer(protocol USES base)
mcm_layer(database USES base)
mcm_layer(mbplus USES protocol)
mcm_layer(enip USES protocol)
mcm_layer(records USES protocol database LINKS nlohmann_json::nlohmann_json)
mcm_layer(config USES protocol database LINKS PkgConfig::toml)
mcm_layer(plan USES config records)
mcm_layer(module_formats USES config records LINKS ZLIB::ZLIB)
mcm_layer(register_maps USES config)
mcm_layer(map_files USES register_maps LINKS PkgConfig::zip PkgConfig::pugixml PkgConfig::yaml)
mcm_layer(lint USES plan module_formats)
mcm_layer(reports USES lint LINKS nlohmann_json::nlohmann_json)
mcm_layer(master USES plan)
mcm_layer(survey USES master LINKS nlohmann_json::nlohmann_json)
mcm_layer(topics USES plan)
mcm_layer(slave USES plan)
mcm_layer(analyzer USES plan mbplus)
mcm_layer(station USES master slave)
mcm_layer(console USES station)
mcm_layer(overheard USES console analyzer)
mcm_layer(backplane USES console lint mbplus)

# Input and output.
mcm_layer(os USES base LINKS asio)
mcm_layer(link USES os mbplus LINKS asio PkgConfig::serialport)
mcm_layer(tls USES link config LINKS OpenSSL::SSL)
mcm_layer(runtime USES os lint)
mcm_layer(host USES runtime tls console)
mcm_layer(mqtt USES os topics LINKS PkgConfig::mosquitto)
mcm_layer(chassis USES host backplane)

# The kernel's termios header clashes with the C library's.
set_source_files_properties(link/termios_port.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# The templates that come with mcm are part of the programs, which then find them wherever they are installed.
file(GLOB templates CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/templates/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${templates})
foreach(template IN LISTS templates)
  cmake_path(GET template STEM stem)
  file(READ ${template} text)
  string(APPEND template_entries "        {\"${stem}\", R\"toml(${text})toml\"},\n")
endforeach()
configure_file(config/shipped_templates.cpp.in shipped_templates.cpp @ONLY)
target_sources(mcm_config PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/shipped_templates.cpp)
