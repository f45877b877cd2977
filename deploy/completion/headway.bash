# shellcheck shell=bash
# Bash completion for headway, headway-gen and headway-sim. The options, and what each takes, come from --help.

_headway_offer() {
  mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@" -- "${COMP_WORDS[COMP_CWORD]}")
}

_headway_offer_paths() {
  compopt -o filenames 2>/dev/null # which fails outside a real completion
  _headway_offer "$1"
}

# Prints the first of these words that stands before the cursor.
_headway_typed() {
  local word
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ " $* " == *" $word "* ]] && echo "$word" && return
  done
}

# Completes an option, or an option's value, of the command in the arguments. Fails if the cursor is on neither.
_headway_option() {
  local names value rest options=()
  while read -r names value rest; do
    options+=("${names//,/ }")
    [[ ,$names, == *,"${COMP_WORDS[COMP_CWORD - 1]}",* && $value ]] || continue
    case ${value%%=*} in
      DIR | FOLDER) _headway_offer_paths -d ;;
      FILE) _headway_offer_paths -f ;;
      *'|'*) value=${value%%=*} && _headway_offer -W "${value//|/ }" ;;
    esac
    return 0
  done < <("$@" --help 2>/dev/null | sed -nE 's/^  (-[^ ]+( [^ ]+)?).*/\1/p')
  [[ ${COMP_WORDS[COMP_CWORD]} == -* ]] || return 1
  _headway_offer -W "${options[*]}"
}

_headway() {
  local commands=(serve check host ctl) verbs=(stats connections prefixes purge reload drain capture) command
  command=$(_headway_typed "${commands[@]}")
  _headway_option "$1" ${command:+"$command"} && return
  case $command in
    "") _headway_offer -W "${commands[*]}" ;;
    check) _headway_offer_paths -f ;;
    ctl) [[ $(_headway_typed "${verbs[@]}") ]] || _headway_offer -W "${verbs[*]}" ;;
  esac
}

_headway_gen() {
  local mode
  if [[ $(_headway_typed --) ]]; then
    mode=$(_headway_typed link synflood)
    _headway_option "$1" --mode "${mode:-http}"
  else # the commonest of DPDK's
    _headway_offer -W "-- -a -l -m --help --in-memory --log-level --no-huge --no-pci --vdev"
  fi
}

_headway_sim() {
  local commands=(rfc stress replay) command
  command=$(_headway_typed "${commands[@]}")
  _headway_option "$1" ${command:+"$command"} && return
  ((COMP_CWORD > 1)) || _headway_offer -W "${commands[*]}"
  [[ $command ]] || _headway_offer_paths -f
}

complete -F _headway headway
complete -F _headway_gen headway-gen
complete -F _headway_sim headway-sim
