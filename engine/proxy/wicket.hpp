// The service's side of one worker's channel, which Desk and its Downstreams share.
#pragma once

#include "engine/base/list.hpp"
#include "engine/proxy/channel.hpp"
#include "engine/proxy/downstream.hpp"

namespace headway::proxy {

struct Wicket {
  Channel channel;
  alignas(cache_line) List<Downstream, Wicket> changed;
  List<Piece, Channel> pieces;  // all that are alive
};

}  // namespace headway::proxy
