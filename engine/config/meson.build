config_dep = declare_dependency(dependencies: tcp_dep)
