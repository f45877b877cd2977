#include "engine/tls/handshake.hpp"

#include <openssl/err.h>

#include <new>

#include "engine/tls/conversation.hpp"

namespace headway::tls {

void Handshake::Discard::operator()(Conversation* conversation) const {
  delete conversation;
}

Step Handshake::receive(ByteView record, WallTime now, Agreement& agreement) {
  assert(conversation_ != nullptr);
  const Step step = conversation_->receive(record, now, agreement);
  if (step.status != Step::Status::more) conversation_.reset();
  return step;
}

Handshaker::Handshaker(std::shared_ptr<const Credentials> credentials, cipher::Provider& provider,
                       HandshakeLimits limits)
    : switchboard_(std::make_unique<Switchboard>(std::move(credentials), provider, limits)) {
  // OpenSSL keeps random generators for each thread, and would free this thread's after the library context is gone.
  OPENSSL_thread_stop_ex(switchboard_->library());
}

Handshaker::~Handshaker() = default;

std::shared_ptr<Papers> Handshaker::prepare(std::shared_ptr<const Credentials> credentials, WallTime now) const {
  auto papers = std::make_shared<Papers>(std::move(credentials), switchboard_->library());
  papers->tickets.set_time(now);
  return papers;
}

void Handshaker::exchange(std::shared_ptr<Papers>& papers) {
  switchboard_->exchange(papers);
}

Handshake Handshaker::begin() {
  Handshake handshake{new (std::nothrow) Conversation{*switchboard_}};
  if (handshake && *handshake.conversation_) return handshake;
  ERR_clear_error();
  return {};
}

}  // namespace headway::tls
