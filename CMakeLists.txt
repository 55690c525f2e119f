cmake_minimum_required(VERSION 3.16)
project(reasonable_motion_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Event.msg msg/Mode.msg msg/ModeArray.msg msg/Track.msg msg/TrackArray.msg srv/Explain.srv
  msg/Relation.msg msg/World.msg msg/Group.msg msg/GroupArray.msg srv/WhatIf.srv
  msg/Finding.msg msg/PathAudit.msg msg/PathAuditArray.msg
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# rosidl has made a Python package of this name for the messages, so the sources are added to it.
ament_get_python_install_dir(python_dir)
set(package_dir ${python_dir}/${PROJECT_NAME})
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${package_dir}
  PATTERN "*.pyc" EXCLUDE PATTERN "*.so" EXCLUDE)
install(DIRECTORY asp msg DESTINATION ${package_dir}/share)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})

# Where the tick cannot be compiled, the script says why, and the build goes on.
set(tick_dir ${CMAKE_CURRENT_BINARY_DIR}/tick)
file(MAKE_DIRECTORY ${tick_dir}/_build)
add_custom_target(compile_tick ALL
  COMMAND ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/scripts/compile.py
    --optional --out ${tick_dir}/_build --work ${tick_dir}
  VERBATIM)
install(CODE "file(REMOVE_RECURSE \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${package_dir}/_build\")
  file(INSTALL \"${tick_dir}/_build\" DESTINATION \"\${CMAKE_INSTALL_PREFIX}/${package_dir}\")")

function(install_program name command destination)
  configure_file(scripts/program.in programs/${name} @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/programs/${name} DESTINATION ${destination})
endfunction()
install_program(reasonable-motion "" bin)
install_program(predictor "node" lib/${PROJECT_NAME})
install_program(auditor "auditor" lib/${PROJECT_NAME})
install_program(demo_scene "demo --publish-only" lib/${PROJECT_NAME})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
