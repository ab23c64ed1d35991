file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)

add_library(core STATIC ${sources})
target_include_directories(core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(core SYSTEM PRIVATE ${ASIO_INCLUDE_DIR})
target_link_libraries(core
  PUBLIC fmt::fmt
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::serialport PkgConfig::toml Threads::Threads ZLIB::ZLIB)

mcm_unite(core)
# The kernel's termios header clashes with the C library's.
set_source_files_properties(link/termios_port.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
