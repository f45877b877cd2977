#include "drivers/cipher/record.hpp"

#include "engine/wire/byte_order.hpp"

namespace headway::cipher {
namespace {

// Both versions put TLS 1.2's number on a record.
constexpr std::uint16_t record_version = 0x0303;

void write_header(std::uint8_t* to, ContentType type, std::size_t length) {
  to[0] = static_cast<std::uint8_t>(type);
  wire::store_be16(to + 1, record_version);
  wire::store_be16(to + 3, static_cast<std::uint16_t>(length));
}

// RFC 5246 §6.2.3.3: the sequence number, then the header as it would be with no protection.
std::array<std::uint8_t, 13> tls12_additional_data(std::uint64_t sequence, ByteView header, std::size_t content_size) {
  std::array<std::uint8_t, 13> data{};
  wire::store(data.data(), wire::swap64(sequence));
  std::ranges::copy(header.first(3), &data[8]);
  wire::store_be16(&data[11], static_cast<std::uint16_t>(content_size));
  return data;
}

// RFC 8446 §5 and RFC 5246 §6. TLS 1.3 never protects a change_cipher_spec.
constexpr bool may_be_protected(Version version, ContentType type) {
  return type == ContentType::application_data || type == ContentType::handshake || type == ContentType::alert ||
         (type == ContentType::change_cipher_spec && version == Version::tls12);
}

// RFC 8446 §5.4: the true type is the last byte that is not zero. If there is none, the type is 0, which is invalid.
Opened without_padding(MutableBytes plaintext) {
  std::size_t end = plaintext.size();
  while (end > 0 && plaintext[end - 1] == 0) --end;
  if (end == 0) return {.type = ContentType{0}};
  return {.type = ContentType{plaintext[end - 1]}, .content = plaintext.first(end - 1)};
}

}  // namespace

std::size_t Sealer::seal(ContentType type, std::span<const ByteView> parts, MutableBytes out) {
  std::size_t content_size = 0;
  for (const ByteView part : parts) content_size += part.size();
  const std::size_t size = content_size + overhead();
  if (records_left() == 0 || content_size > max_content || size > out.size()) return 0;

  const ByteView header = out.first(header_size);
  const MutableBytes fragment = out.subspan(header_size, size - header_size);
  bool sealed = false;
  if (version() == Version::tls13) {
    write_header(out.data(), ContentType::application_data, fragment.size());
    const auto true_type = static_cast<std::uint8_t>(type);
    sealed = protection_.seal(header, parts, {&true_type, 1}, fragment);
  } else {
    write_header(out.data(), type, fragment.size());
    sealed = protection_.seal(tls12_additional_data(protection_.sequence(), header, content_size), parts, {}, fragment);
  }
  if (sealed) return size;
  wipe(out.first(size));
  protection_.clear();
  return 0;
}

Fault Opener::check_header(ByteView header) const {
  const ContentType type{header[0]};
  const bool tls13 = version() == Version::tls13;
  if (tls13 ? type != ContentType::application_data : !may_be_protected(Version::tls12, type)) {
    return Fault::unexpected_message;
  }
  // These ciphers add a fixed length, so the bound on the plaintext (RFC 8446 §5.4, RFC 5246 §6.2.1) can be tested
  // now. It is tighter than either version's bound on the ciphertext.
  const std::size_t size = record_size(header);
  if (size > framing() + max_content + (tls13 ? 1 : 0)) return Fault::record_overflow;
  return size < framing() ? Fault::bad_record_mac : Fault::none;
}

Opened Opener::open(MutableBytes record) {
  return open(record, record.subspan(std::min(record.size(), header_size + protection_.explicit_size())));
}

Opened Opener::open(ByteView record, MutableBytes out) {
  if (!protection_.keyed() || record.size() < header_size) return refuse(Fault::bad_record_mac);
  if (const Fault fault = check_header(record); fault != Fault::none) return refuse(fault);
  if (record.size() != record_size(record)) return refuse(Fault::bad_record_mac);
  // RFC 8446 §5.3: a sequence number does not wrap.
  if (protection_.sequence() == UINT64_MAX) return refuse(Fault::unexpected_message);
  if (record.size() - framing() > out.size()) return refuse(Fault::record_overflow);

  const MutableBytes plaintext = out.first(record.size() - framing());
  if (!decrypt(record, plaintext)) return refuse(Fault::bad_record_mac, plaintext);
  const Opened opened = version() == Version::tls13 ? without_padding(plaintext)
                                                    : Opened{.type = ContentType{record[0]}, .content = plaintext};
  // RFC 8446 §5.4 and RFC 5246 §6.2.1: only application data may be empty.
  if (!may_be_protected(version(), opened.type) ||
      (opened.content.empty() && opened.type != ContentType::application_data)) {
    return refuse(Fault::unexpected_message, plaintext);
  }
  return opened;
}

bool Opener::decrypt(ByteView record, MutableBytes plaintext) {
  const ByteView header = record.first(header_size);
  const ByteView fragment = record.subspan(header_size);
  if (version() == Version::tls13) return protection_.open(header, fragment, plaintext);
  return protection_.open(tls12_additional_data(protection_.sequence(), header, plaintext.size()), fragment, plaintext);
}

Opened Opener::refuse(Fault fault, MutableBytes plaintext) {
  wipe(plaintext);
  protection_.clear();
  return {.fault = fault};
}

}  // namespace headway::cipher
