http_lib = static_library(
  'http',
  files(
    'body_stream.cpp',
    'delivery.cpp',
    'responder.cpp',
    'sites.cpp',
    'status.cpp',
    'target.cpp',
    'v1/chunked.cpp',
    'v1/parser.cpp',
    'v1/server.cpp',
    'v1/server_input.cpp',
    'v1/server_output.cpp',
    'v1/writer.cpp',
  ),
  dependencies: [proxy_dep, llhttp_dep, fmt_dep],
  override_options: ['unity=on', 'unity_size=100'],  # so that a hit's path is inlined across its files
)
http_dep = declare_dependency(link_with: http_lib, dependencies: [proxy_dep, llhttp_dep])
