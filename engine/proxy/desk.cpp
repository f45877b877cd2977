#include "engine/proxy/desk.hpp"

#include "engine/proxy/wicket.hpp"

namespace headway::proxy {
namespace {

// From one worker in one turn, so that the others and the origins get theirs.
constexpr std::size_t max_worker_news = 256;

void free_piece(Piece& piece) {
  piece.unlink();
  delete &piece;
}

}  // namespace

Desk::Desk(cache::Store& store) : store_(store) {
  for (std::size_t i = 0; i < store.workers(); ++i) wickets_.push_back(std::make_unique<Wicket>());
}

Desk::~Desk() {
  for (const auto& wicket : wickets_) {
    while (!wicket->pieces.empty()) free_piece(wicket->pieces.pop_front());
  }
}

Client Desk::client(std::size_t worker) const {
  return {wickets_.at(worker)->channel, store_.reader(worker)};
}

bool Desk::receive(Handler& handler) {
  bool any = false;
  for (const auto& wicket : wickets_) {
    WorkerNews news;
    for (std::size_t left = max_worker_news; left > 0 && wicket->channel.to_service.pop(news); --left) {
      any = true;
      while (!news.returned.empty()) free_piece(news.returned.pop());
      if (news.line != nullptr) take(news, *wicket, handler);
    }
  }
  return any;
}

void Desk::take(const WorkerNews& news, Wicket& wicket, Handler& handler) {
  std::unique_ptr<Downstream>& known = downstreams_[news.line];
  const bool first = known == nullptr;
  if (first) known = std::make_unique<Downstream>(*news.line, wicket);
  Downstream& downstream = *known;
  downstream.written_ = news.written;
  downstream.content_ended_ = news.content_ended;
  downstream.on_taken(news.taken);

  if (first) {
    handler.on_request(downstream);
  } else if (!news.hung_up) {
    handler.on_progress(downstream);
  }
  if (news.hung_up) {
    handler.on_hang_up(downstream);
    downstream.hung_up_ = true;
    downstream.note_change();
  }
}

void Desk::flush() {
  for (const auto& wicket : wickets_) {
    while (!wicket->changed.empty()) {
      Downstream& downstream = wicket->changed.front();
      const ServiceNews news{.line = &downstream.line_,
                             .read = downstream.read_,
                             .pieces = downstream.unsent_,
                             .retired = downstream.hung_up_};
      if (!wicket->channel.to_worker.push(news)) {
        ++ring_full_count_;
        break;
      }
      wicket->changed.pop_front();
      downstream.unsent_ = {};
      if (news.retired) downstreams_.erase(news.line);
    }
  }
}

}  // namespace headway::proxy
