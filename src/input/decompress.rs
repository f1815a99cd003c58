//! Decoders that read every stream of a file, and pay for the windows that zstd and xz declare.

use super::source::Source;
use crate::base::units::MIB;
use crate::runtime::budget::Reservation;
use liblzma::stream::{Action, Status, Stream};
use std::io::{self, BufRead, ErrorKind, Read};
use zstd::stream::raw::{DParameter, Decoder, Operation};

/// Passes the zeros with which tapes and block devices pad a stream. False at the end.
fn skip_padding(source: &mut Source) -> io::Result<bool> {
    source.skip_while(|byte| byte == 0).map_err(io::Error::other)?;
    Ok(!source.fill_buf()?.is_empty())
}

/// The decoder of one stream.
pub trait OneStream<'a>: Read {
    fn start(source: Source<'a>) -> Self;
    fn end(self) -> Source<'a>;
}

pub type Gzip<'a> = flate2::bufread::GzDecoder<Source<'a>>;
pub type Bzip2<'a> = bzip2::bufread::BzDecoder<Source<'a>>;

impl<'a> OneStream<'a> for Gzip<'a> {
    fn start(source: Source<'a>) -> Self {
        Self::new(source)
    }

    fn end(self) -> Source<'a> {
        self.into_inner()
    }
}

impl<'a> OneStream<'a> for Bzip2<'a> {
    fn start(source: Source<'a>) -> Self {
        Self::new(source)
    }

    fn end(self) -> Source<'a> {
        self.into_inner()
    }
}

/// Reads every stream of a gzip or bzip2 file.
pub struct Streams<D> {
    decoder: Option<D>,
    _memory: Reservation,
}

impl<'a, D: OneStream<'a>> Streams<D> {
    pub fn new(source: Source<'a>, _memory: Reservation) -> Self {
        Self { decoder: Some(D::start(source)), _memory }
    }
}

impl<'a, D: OneStream<'a>> Read for Streams<D> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let len = decoder.read(out)?;
            if len > 0 || out.is_empty() {
                return Ok(len);
            }
            if let Some(mut source) = self.decoder.take().map(D::end)
                && skip_padding(&mut source)?
            {
                self.decoder = Some(D::start(source));
            }
        }
        Ok(0)
    }
}

/// Reads every frame of a zstd stream.
pub struct Zstd<'a> {
    source: Source<'a>,
    decoder: Decoder<'static>,
    memory: Reservation,
    in_frame: bool,
}

impl<'a> Zstd<'a> {
    pub fn new(source: Source<'a>, memory: Reservation) -> io::Result<Self> {
        let mut decoder = Decoder::new()?;
        // The budget is the limit, so that files made with `zstd --long` open.
        decoder.set_parameter(DParameter::WindowLogMax(31))?;
        Ok(Self { source, decoder, memory, in_frame: false })
    }
}

/// The window that a frame's header asks for (RFC 8878, section 3.1.1.1).
fn zstd_window(header: &[u8]) -> Option<u64> {
    let [0x28, 0xb5, 0x2f, 0xfd, descriptor, rest @ ..] = header else { return None };
    let is_single_segment = descriptor & 0x20 != 0;
    if !is_single_segment {
        let base = 1u64 << (10 + (rest.first()? >> 3));
        return Some(base + base / 8 * u64::from(rest[0] & 7));
    }
    let dictionary_id_len = [0, 1, 2, 4][usize::from(descriptor & 3)];
    let content_size = rest.get(dictionary_id_len..)?.get(..1 << (descriptor >> 6))?;
    Some(content_size.iter().rev().fold(0, |size, &byte| size << 8 | u64::from(byte)))
}

impl Read for Zstd<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !out.is_empty() {
            if !self.in_frame {
                if !skip_padding(&mut self.source)? {
                    break;
                }
                let header = self.source.peek(18).map_err(io::Error::other)?;
                let needed = zstd_window(header).unwrap_or(0).saturating_add(MIB / 2);
                self.memory
                    .grow_to(needed, "the window of this zstd file")
                    .map_err(io::Error::other)?;
            }
            let input = self.source.fill_buf()?;
            let ended = input.is_empty();
            let status = self.decoder.run_on_buffers(input, out)?;
            self.source.consume(status.bytes_read);
            self.in_frame = status.remaining != 0;
            if status.bytes_written > 0 {
                return Ok(status.bytes_written);
            }
            if ended && self.in_frame {
                return Err(ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(0)
    }
}

/// Reads every stream of an xz file.
pub struct Xz<'a> {
    source: Source<'a>,
    stream: Stream,
    memory: Reservation,
    ended: bool,
}

impl<'a> Xz<'a> {
    pub fn new(source: Source<'a>, memory: Reservation) -> io::Result<Self> {
        let stream = Stream::new_stream_decoder(1, 0)?;
        Ok(Self { source, stream, memory, ended: false })
    }

    /// liblzma does not say what it needs, but it refuses any limit below that.
    fn raise_limit(&mut self) -> io::Result<()> {
        let mut limits = (1..=4097).map(|mebibytes| mebibytes * MIB);
        let limit = limits.find(|&limit| self.stream.set_memlimit(limit).is_ok());
        let limit = limit.ok_or(ErrorKind::InvalidData)?;
        self.memory.grow_to(limit, "the dictionary of this xz file").map_err(io::Error::other)
    }
}

impl Read for Xz<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !self.ended && !out.is_empty() {
            let input = self.source.fill_buf()?;
            let action = if input.is_empty() { Action::Finish } else { Action::Run };
            let (read, written) = (self.stream.total_in(), self.stream.total_out());
            let status = self.stream.process(input, out, action);
            self.source.consume((self.stream.total_in() - read) as usize);
            match status {
                Err(liblzma::stream::Error::MemLimit) => self.raise_limit()?,
                Err(error) => return Err(error.into()),
                Ok(Status::StreamEnd) => {
                    let len = (self.stream.total_out() - written) as usize;
                    self.ended = !skip_padding(&mut self.source)?;
                    self.stream = Stream::new_stream_decoder(1, 0)?;
                    if len > 0 {
                        return Ok(len);
                    }
                    continue;
                }
                // This is liblzma's word for two calls in a row without progress.
                Ok(Status::MemNeeded) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(_) => {}
            }
            if self.stream.total_out() > written {
                return Ok((self.stream.total_out() - written) as usize);
            }
        }
        Ok(0)
    }
}
