#include "engine/wire/tcp_options.hpp"

namespace headway::wire::tcp_option {
namespace {

// RFC 2018 §3.
void read_sack(ByteView blocks, SackBlocks& into) {
  for (; !blocks.empty(); blocks = blocks.subspan(sack_block_length)) {
    into.push_back({.left = Seq{load_be32(blocks.data())}, .right = Seq{load_be32(&blocks[4])}});
  }
}

// An option that we do not know is ignored (RFC 9293 §3.1, MUST-6), and so is one whose length is not its kind's.
void read_option(ByteView option, TcpHeader& header) {
  const std::uint8_t kind = option[0];
  if (kind == mss && option.size() == mss_length) {
    header.mss = load_be16(&option[2]);
  } else if (kind == window_scale && option.size() == window_scale_length) {
    header.window_scale = option[2];
  } else if (kind == timestamps && option.size() == timestamps_length) {
    header.timestamps = read_timestamps(&option[2]);
  } else if (kind == sack_permitted && option.size() == sack_permitted_length) {
    header.sack_permitted = true;
  } else if (kind == sack && option.size() % sack_block_length == 2) {
    read_sack(option.subspan(2), header.sack);
  }
}

}  // namespace

// RFC 9293 §3.1: an option may begin at any byte (MUST-64), and its length may be impossible (MUST-7). Nothing after
// such a length can be read, so the segment is dropped.
Verdict read_all(ByteView options, TcpHeader& header) {
  while (!options.empty() && options[0] != end_of_list) {
    if (options[0] == no_operation) {
      options = options.subspan(1);
      continue;
    }
    if (options.size() < 2 || options[1] < 2 || options[1] > options.size()) return Drop::bad_tcp_option;
    read_option(options.first(options[1]), header);
    options = options.subspan(options[1]);
  }
  return accepted;
}

}  // namespace headway::wire::tcp_option
