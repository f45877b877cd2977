http_lib = static_library(
  'http',
  files(
    'body_stream.cpp',
    'parser.cpp',
    'responder.cpp',
    'server.cpp',
    'sites.cpp',
    'status.cpp',
    'target.cpp',
    'writer.cpp',
  ),
  dependencies: [origin_dep, llhttp_dep, fmt_dep],
)
http_dep = declare_dependency(link_with: http_lib, dependencies: [origin_dep, llhttp_dep])
