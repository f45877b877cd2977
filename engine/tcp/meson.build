tcp_lib = static_library(
  'tcp',
  'connection.cpp',
  'counters.cpp',
  'fallback_table.cpp',
  'receive_buffer.cpp',
  'receiver.cpp',
  'secrets.cpp',
  'send_queue.cpp',
  'sender.cpp',
  'sender_output.cpp',
  'settings.cpp',
  'stack.cpp',
  'stack_input.cpp',
  'stack_listen.cpp',
  'stack_output.cpp',
  'stack_watch.cpp',
  'trial.cpp',
  dependencies: [net_dep, dependency('libsodium'), dependency('libxxhash').partial_dependency(compile_args: true)],
  # One translation unit, so that the compiler sees a segment's whole path.
  override_options: ['unity=on', 'unity_size=100'],
)
tcp_dep = declare_dependency(link_with: tcp_lib, dependencies: net_dep)
