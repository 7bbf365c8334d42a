# find_package(polarcut) gives the targets polarcut::polarcut and polarcut::static.
# The pkg-config file beside the libraries knows where they lie, and what the static one needs.
get_filename_component(_polarcut_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(_polarcut_folders "${_polarcut_prefix}/lib" "${_polarcut_prefix}/lib64" "${_polarcut_prefix}/lib/${CMAKE_LIBRARY_ARCHITECTURE}")
find_file(POLARCUT_PKG_CONFIG_FILE polarcut.pc PATHS ${_polarcut_folders} PATH_SUFFIXES pkgconfig NO_DEFAULT_PATH)
if(NOT POLARCUT_PKG_CONFIG_FILE)
  set(polarcut_FOUND FALSE)
  set(polarcut_NOT_FOUND_MESSAGE "polarcut.pc is in none of ${_polarcut_folders}")
  return()
endif()
get_filename_component(_polarcut_folder "${POLARCUT_PKG_CONFIG_FILE}/../.." ABSOLUTE)
file(STRINGS "${POLARCUT_PKG_CONFIG_FILE}" _polarcut_needs REGEX "^Libs.private:")
string(REGEX MATCHALL "-l[^ ]+" _polarcut_needs "${_polarcut_needs}")

foreach(_polarcut_kind SHARED STATIC)
  set(_polarcut_target polarcut::polarcut)
  if(_polarcut_kind STREQUAL STATIC)
    set(_polarcut_target polarcut::static)
  endif()
  if(NOT TARGET ${_polarcut_target})
    add_library(${_polarcut_target} ${_polarcut_kind} IMPORTED)
    set_target_properties(${_polarcut_target} PROPERTIES
      IMPORTED_LOCATION "${_polarcut_folder}/libpolarcut${CMAKE_${_polarcut_kind}_LIBRARY_SUFFIX}"
      INTERFACE_INCLUDE_DIRECTORIES "${_polarcut_prefix}/include")
  endif()
endforeach()
set_target_properties(polarcut::static PROPERTIES INTERFACE_LINK_LIBRARIES "${_polarcut_needs}")
