# What an operator needs beside the programs. Nothing goes outside the prefix, and nothing is switched on.
prefix = get_option('prefix')
shared = get_option('datadir') / 'headway'
helpers = get_option('libexecdir') / 'headway'

word = prefix.contains(' ') ? '"@0@"' : '@0@'
configure_file(
  input: 'systemd/headway.service.in',
  output: 'headway.service',
  configuration: {
    'headway': word.format(prefix / get_option('bindir') / 'headway'),
    'grant_vfio': word.format('+' + prefix / helpers / 'grant-vfio'),  # the plus runs it as root
  },
  install_dir: 'lib/systemd/system',
)
install_data('systemd/headway.sysusers', rename: 'headway.conf', install_dir: 'lib/sysusers.d')
install_data('systemd/headway.tmpfiles', rename: 'headway.conf', install_dir: 'lib/tmpfiles.d')
install_data('systemd/grant-vfio', install_dir: helpers)
install_data('systemd/af-xdp.conf', install_dir: shared)
install_subdir('setups', install_dir: shared, strip_directory: true)

foreach program : ['headway', 'headway-gen', 'headway-sim']
  install_data('completion/headway.bash', rename: program, install_dir: get_option('datadir') / 'bash-completion/completions')
endforeach

subdir('man')
