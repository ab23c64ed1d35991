# Language level, warnings and build speed, for every target.

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# -O3 measures no faster here, and takes longer to compile.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

# Leaving a member out of a designated initialiser is how its default is asked for, hence the one exception.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wsign-conversion -Wold-style-cast
  -Wnon-virtual-dtor -Woverloaded-virtual -Wdouble-promotion -Wformat=2 -Wimplicit-fallthrough
  -Wno-missing-field-initializers)
if(MCM_WERROR)
  add_compile_options(-Werror)
endif()

# A program keeps only the functions that it calls, and needs only the libraries that those call.
add_compile_options(-ffunction-sections -fdata-sections)
add_link_options(LINKER:--gc-sections,--as-needed)

# Bounds checks in the standard containers stay on in every build: a wrong index must not become a wrong value.
add_compile_definitions(_GLIBCXX_ASSERTIONS)

# On 32-bit systems, files may pass 2 GiB. time_t stays the system's own, since
# libpcap and libzip have it in their structures.
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  add_compile_definitions(_FILE_OFFSET_BITS=64 )
  add_compile_options(-Wno-psabi)
endif()

# What Debian asks of a package's programs.
add_compile_options($<$<CONFIG:Release>:-fstack-protector-strong>)
add_link_options(LINKER:-z,relro,-z,now)

if(MCM_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
if(MCM_SANITIZE OR MCM_FUZZ)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=address,undefined)
endif()

# Compiles each folder's sources as one unit. Most of a file's compile time goes to headers and templates that its
# neighbours need too, so this makes a clean build, and clang-tidy, about three times as fast.
function(mcm_unite target)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    string(MAKE_C_IDENTIFIER "${group}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP "${group}")
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${MCM_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()
