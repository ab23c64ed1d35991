# Each library is a folder in one of the groups below, and each group uses only those before it. A library may include
# what it USES, and what those use; scripts/layers.py checks both rules.

function(mcm_library folder)
  cmake_parse_arguments(library "" "" "USES;LINKS" ${ARGN})
  cmake_path(GET folder FILENAME name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  list(TRANSFORM library_USES PREPEND mcm_)
  add_library(mcm_${name} STATIC ${sources})
  target_link_libraries(mcm_${name} PUBLIC ${library_USES} PRIVATE ${library_LINKS})
  mcm_unite(mcm_${name})
endfunction()

add_library(asio INTERFACE)
target_include_directories(asio SYSTEM INTERFACE ${ASIO_INCLUDE_DIR})
target_link_libraries(asio INTERFACE Threads::Threads)

mcm_library(base)
target_include_directories(mcm_base PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(mcm_base PUBLIC fmt::fmt)

# Bytes on a wire.
mcm_library(protocol/modbus USES base)
mcm_library(protocol/modbus_plus USES modbus)
mcm_library(protocol/ethernet_ip USES modbus)

# Values, and how they are printed.
mcm_library(data/database USES base)
mcm_library(data/records USES modbus database LINKS nlohmann_json::nlohmann_json)

# What a file says.
mcm_library(config/model USES modbus database LINKS PkgConfig::toml)
mcm_library(config/module_formats USES model records LINKS ZLIB::ZLIB)
mcm_library(config/plan USES model records)
mcm_library(config/lint USES plan module_formats)
mcm_library(config/reports USES lint LINKS nlohmann_json::nlohmann_json)
mcm_library(config/import USES model LINKS PkgConfig::zip PkgConfig::pugixml PkgConfig::yaml)

# Engines, which are given bytes and the time.
mcm_library(engine/master USES plan)
mcm_library(engine/slave USES plan)
mcm_library(engine/gateway USES master slave)
mcm_library(engine/survey USES master LINKS nlohmann_json::nlohmann_json)
mcm_library(engine/analyzer USES plan modbus_plus)
mcm_library(engine/console USES gateway)
mcm_library(engine/overheard USES console analyzer)
mcm_library(engine/topics USES plan)

# The modules, and their exchange with a processor.
mcm_library(modules/backplane USES console lint modbus_plus)
mcm_library(modules/mvi46 USES backplane)
mcm_library(modules/mvi69 USES backplane)
mcm_library(modules/mvi94 USES backplane)
mcm_library(modules/mnetc USES backplane)
mcm_library(modules/mbp USES backplane)
mcm_library(modules/catalog USES mvi46 mvi69 mvi94 mnetc mbp)
mcm_library(modules/assemblies USES catalog ethernet_ip)

# Input and output.
mcm_library(io/files USES base LINKS Threads::Threads)
mcm_library(io/loop USES files LINKS asio)
mcm_library(io/process USES loop)
mcm_library(io/links USES process modbus_plus LINKS asio PkgConfig::serialport)
mcm_library(io/tls USES links model LINKS OpenSSL::SSL)

# What runs a file from start to end.
mcm_library(app/runtime USES process lint)
mcm_library(app/host USES runtime tls console)
mcm_library(app/mqtt USES process topics LINKS PkgConfig::mosquitto)
mcm_library(app/polling USES host mqtt)
mcm_library(app/serving USES host)
mcm_library(app/chassis USES host assemblies)

# The kernel's termios header clashes with the C library's.
set_source_files_properties(io/links/termios_port.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# The templates that come with mcm are part of the programs, which then find them wherever they are installed.
file(GLOB templates CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/templates/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${templates})
foreach(template IN LISTS templates)
  cmake_path(GET template STEM stem)
  file(READ ${template} text)
  string(APPEND template_entries "        {\"${stem}\", R\"toml(${text})toml\"},\n")
endforeach()
configure_file(config/model/shipped_templates.cpp.in shipped_templates.cpp @ONLY)
target_sources(mcm_model PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/shipped_templates.cpp)
