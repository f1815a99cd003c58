//! A store, with each call on resources of its own.

use crate::errors::{Failure, as_keyword};
use crate::job::{Job, lock};
use crate::keywords;
use crate::sample::{Arrays, Edges, Sample};
use crate::source::Source;
use cn_ooc::{Curvature, Figures, Label};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use std::sync::Mutex;

/// Each node's label: as an integer unless any is text, and then as text. Also its side.
type Labels<'py> = (Bound<'py, PyArray1<u64>>, Vec<String>, Bound<'py, PyArray1<bool>>);

#[pyclass(frozen, module = "cn_ooc._native")]
pub struct Store(Mutex<Option<cn_ooc::Store>>);

impl Store {
    fn new(store: cn_ooc::Store) -> Result<Self, Failure> {
        // From here on it reads this graph, even if another program replaces it.
        store.sizes()?;
        Ok(Self(Some(store).into()))
    }

    fn store(&self) -> PyResult<cn_ooc::Store> {
        lock(&self.0).clone().ok_or_else(|| PyValueError::new_err("the graph has been closed"))
    }

    fn run<T: Send>(
        &self,
        py: Python,
        job: &Job,
        work: impl FnOnce(cn_ooc::Store) -> Result<T, Failure> + Send,
    ) -> PyResult<T> {
        let store = self.store()?;
        job.run(py, |resources| work(store.using(resources)?))
    }

    /// As [`Self::run`], for work that needs the counts.
    fn run_counted<T: Send>(
        &self,
        py: Python,
        job: &Job,
        work: impl FnOnce(cn_ooc::Store) -> Result<T, Failure> + Send,
    ) -> PyResult<T> {
        self.run(py, job, |mut store| {
            store.count_if_uncounted()?;
            work(store)
        })
    }
}

#[pymethods]
impl Store {
    /// Builds and counts, or for one `sample` counts only if that needs it. Also gives the figures as JSON, the notices, and whether each end was a column of text.
    /// A `group_by` among the `options` is changed to the end that it names.
    #[staticmethod]
    fn build(
        py: Python,
        job: &Job,
        path: Option<PathBuf>,
        source: &Source,
        options: &Bound<PyDict>,
        sample: Option<&Bound<PyDict>>,
    ) -> PyResult<(Self, String, Vec<String>, [bool; 2])> {
        let (mut building, counting) =
            (keywords::for_build(options)?, keywords::for_count(options)?);
        let sample = sample.map(keywords::for_sample).transpose()?;
        let built = job.run(py, |resources| {
            let mut store = match path {
                Some(path) => cn_ooc::Store::at(path, resources),
                None => cn_ooc::Store::temporary(resources),
            }?;
            let (built, is_text) =
                source.read(job, &mut building, |input, options| store.build(input, options))?;
            match &sample {
                Some(sample) => store.count_for(sample, &counting).map(drop),
                // A projection gets its pairs only once something needs them.
                None if store.is_projection()? && !counting.estimate => Ok(()),
                None => store.count(&counting).map(drop),
            }?;
            let notices = match built.typed() {
                Some(Figures::Build(figures)) => &figures.notices[..],
                _ => &[],
            };
            let notices = notices.iter().map(|it| it.spelled(as_keyword)).collect();
            Ok((Self::new(store)?, built.figures().to_string(), notices, is_text))
        })?;
        options.set_item("group_by", building.group_by).map(|()| built)
    }

    #[staticmethod]
    fn open(py: Python, job: &Job, path: PathBuf) -> PyResult<Self> {
        job.run(py, |resources| {
            let mut store = cn_ooc::Store::at(path, resources)?;
            if !store.is_projection()? {
                store.count_if_uncounted()?;
            }
            Self::new(store)
        })
    }

    /// Refuses the keywords of a sample before there is a graph.
    #[staticmethod]
    fn check_sample(options: &Bound<PyDict>) -> Result<(), Failure> {
        keywords::for_sample(options).map(drop)
    }

    fn close(&self, py: Python) {
        let store = lock(&self.0).take();
        py.detach(|| drop(store));
    }

    /// The nodes and the edges.
    fn sizes(&self) -> Result<(u64, Option<u64>), Failure> {
        Ok(self.store()?.sizes()?)
    }

    fn counts_from_one(&self) -> Result<bool, Failure> {
        Ok(self.store()?.counts_from_one()?)
    }

    /// `pins` are pairs, and the keywords to read them with.
    fn sample(
        &self,
        py: Python,
        job: &Job,
        options: &Bound<PyDict>,
        pins: Option<(Bound<Source>, Bound<PyDict>)>,
    ) -> PyResult<Sample> {
        let options = keywords::for_sample(options)?;
        let pairs = pins.as_ref().map(|(pairs, _)| pairs.get());
        let reading = pins.as_ref().map(|(_, reading)| keywords::for_build(reading)).transpose()?;
        self.run(py, job, |mut store| {
            if let Some((pairs, mut reading)) = pairs.zip(reading) {
                store = pairs
                    .read(job, &mut reading, |pairs, reading| store.pinning(pairs, reading))?
                    .0;
            }
            Ok(Sample(store.sample(&options)?))
        })
    }

    /// The figures, as JSON.
    fn verify(
        &self,
        py: Python,
        job: &Job,
        source: &Source,
        options: &Bound<PyDict>,
    ) -> PyResult<String> {
        let (mut reading, options) =
            (keywords::for_build(options)?, keywords::for_verify(options)?);
        self.run(py, job, |store| {
            let (measured, _) = source.read(job, &mut reading, |input, reading| {
                store.verify_reading(input, reading, &options)
            })?;
            Ok(measured.figures().to_string())
        })
    }

    /// The figures, as JSON. `edges` and `seed` choose the sample for the curvature.
    fn stats(
        &self,
        py: Python,
        job: &Job,
        with_curvature: bool,
        edges: Option<u64>,
        seed: u64,
    ) -> PyResult<String> {
        let mut curvature = Curvature::default();
        (curvature.edges, curvature.seed) = (edges, seed);
        self.run_counted(py, job, |store| {
            Ok(store.stats(with_curvature.then_some(curvature))?.figures().to_string())
        })
    }

    fn labels<'py>(&self, py: Python<'py>, job: &Job) -> PyResult<Labels<'py>> {
        let (mut integers, mut texts, mut sides) = (Vec::new(), Vec::<String>::new(), Vec::new());
        let add = |label: Label, is_right| {
            sides.push(is_right);
            match label {
                Label::Integer(value) if texts.is_empty() => integers.push(value),
                _ => texts.extend(
                    integers.drain(..).map(|value| value.to_string()).chain([label.to_string()]),
                ),
            }
        };
        self.run(py, job, |store| Ok(store.scan_labels(add)?))?;
        Ok((integers.into_pyarray(py), texts, sides.into_pyarray(py)))
    }

    fn counts<'py>(&self, py: Python<'py>, job: &Job) -> PyResult<Arrays<'py, i64>> {
        let edges = self.run_counted(py, job, |store| {
            let mut edges = Edges::with_room(store.sizes()?.1.unwrap_or_default())?;
            store.scan_counts(|ends, count| edges.push(ends, count.into()))?;
            Ok(edges)
        });
        Ok(edges?.into_arrays(py))
    }

    fn scores<'py>(
        &self,
        py: Python<'py>,
        job: &Job,
        backbone: &str,
        seed: u64,
    ) -> PyResult<Arrays<'py, f64>> {
        let backbone = backbone.parse().map_err(Failure::from)?;
        let edges = self.run_counted(py, job, |store| {
            let mut edges = Edges::with_room(store.sizes()?.1.unwrap_or_default())?;
            store.scan_scores(backbone, seed, |ends, score| edges.push(ends, score))?;
            Ok(edges)
        });
        Ok(edges?.into_arrays(py))
    }
}
