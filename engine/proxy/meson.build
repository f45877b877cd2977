proxy_lib = static_library(
  'proxy',
  files(
    'client.cpp',
    'desk.cpp',
    'downstream.cpp',
  ),
  dependencies: [origin_dep, wire_dep, fmt_dep],
)
proxy_dep = declare_dependency(link_with: proxy_lib, dependencies: [origin_dep, wire_dep])
