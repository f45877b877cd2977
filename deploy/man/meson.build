scdoc = find_program('scdoc', required: get_option('man'))
if not scdoc.found()
  subdir_done()
endif

python = import('python').find_installation()
foreach page : ['headway.8', 'headway.toml.5', 'headway-gen.1', 'headway-sim.1']
  custom_target(
    input: page + '.scd',
    output: page,
    depfile: page + '.d',
    command: [python, files('render.py'), scdoc, '@INPUT@', '@OUTPUT@', '@DEPFILE@'],
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach
