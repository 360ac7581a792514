# Builds and installs the same programs as CMake, which also builds the tests. tests/meson compares the two.
project('hnbgw', 'c', 'cpp', version: '0.1.0', license: 'BSD-3-Clause', meson_version: '>= 1.0',
        default_options: ['cpp_std=gnu++20', 'buildtype=release', 'optimization=2', 'b_ndebug=if-release',
                          'warning_level=2', 'unity=on', 'unity_size=100'])
add_project_arguments('-Wno-missing-field-initializers', '-DHNBGW_VERSION="@0@"'.format(meson.project_version()),
                      language: 'cpp')
list = find_program('scripts/build/list-files')

asn1c_headers = declare_dependency(compile_args: ['-isystem', '/usr/share/asn1c'])
descriptors = custom_target(
  output: 'descriptors.c',
  input: run_command(list, 'asn1/modules', '*.asn1', check: true).stdout().split(),
  command: [find_program('asn1/generate'), '@OUTPUT@', '@INPUT@'])
dpdk = declare_dependency(dependencies: dependency('libdpdk', include_type: 'system'),
                          compile_args: ['-DALLOW_EXPERIMENTAL_API', '-fno-tree-slp-vectorize'])
everywhere = [dependency('fmt'), dependency('threads')]

# The libraries that each part needs, by its folder.
parts = {
  'shared': [dependency('spdlog')],
  'asn1': [asn1c_headers],
  'dplane': [dpdk, meson.get_compiler('cpp').find_library('rte_net_bond'), dependency('libmnl'), dependency('liburing')],
  'cplane': [dependency('usrsctp'), dependency('libsctp'), dependency('tomlplusplus'),
             dependency('libmicrohttpd'), dependency('libsystemd'), meson.get_compiler('cpp').find_library('csv')],
  'bench/packets': [],
  'bench/peers': [],
  'bench/sim': [dependency('libpcap')],
}
programs = {
  'hnbgw': {'folder': 'cplane/daemon', 'parts': ['cplane', 'dplane', 'asn1', 'shared']},
  'hnbgw-ctl': {'folder': 'cplane/ctl', 'parts': ['cplane', 'asn1', 'shared']},
  'hnbgw-sim': {'folder': 'bench/sim', 'parts': ['bench/sim', 'bench/peers', 'bench/packets', 'cplane', 'asn1', 'shared']},
}
program_folders = []
foreach name, program : programs
  program_folders += program['folder']
endforeach

# A library is compiled as one unit, so none may join files that CMake keeps apart.
sources = {}
archives = {}
foreach part, libraries : parts
  units = {}
  foreach folder : run_command(list, part, check: true).stdout().split()
    sources += {folder: run_command(list, folder, '*.cpp', check: true).stdout().split()}
    if folder not in program_folders
      unit = part
      if folder == 'cplane/sctp/kernel'
        unit = folder
      elif part == 'cplane'
        unit = part / folder.split('/')[1]
      endif
      units += {unit: units.get(unit, []) + sources[folder]}
    endif
  endforeach
  made = part != 'asn1' ? [] : [static_library('descriptors', descriptors, dependencies: libraries)]
  foreach unit, members : units
    made += static_library(unit.underscorify(), members, dependencies: everywhere + libraries)
  endforeach
  archives += {part: made}
endforeach

foreach name, program : programs
  linked = []
  foreach part : program['parts']
    linked += archives[part]
  endforeach
  executable(name, sources[program['folder']], link_with: linked, dependencies: everywhere, install: true)
endforeach

# What else is installed is listed once, for both build systems.
foreach line : import('fs').read('scripts/packaging/installed-files').split('\n')
  if line != '' and not line.startswith('#')
    words = line.split()
    if words[1].endswith('/')
      install_subdir(words[0], install_dir: words[1], strip_directory: true)
    else
      install_data(words[0], install_dir: '.', rename: words[1])
    endif
  endif
endforeach
